"""What our receiver, codebooks and construction gain over the paper's link."""
