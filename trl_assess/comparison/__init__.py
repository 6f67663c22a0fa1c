"""What changed between two saved runs, and how much of the change in the TAC each thing made."""
