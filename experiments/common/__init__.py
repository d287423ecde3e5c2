"""What all studies share: the runner, the report writer, and the parts that a study is made of."""
