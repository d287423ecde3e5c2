"""What every back end shares: shapes, the receiver's plan, combining and the stages of a frame."""
