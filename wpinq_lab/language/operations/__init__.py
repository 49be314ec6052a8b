"""What an expression may do to values, with one meaning in every process and a limit on every size."""
