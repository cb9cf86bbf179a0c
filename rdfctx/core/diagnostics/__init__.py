"""What qualifies an answer, and what the input says in vain."""
