"""`make fuzz`: coverage-guided fuzzing of every parser. What it finds is kept in `found/`, which the tests replay."""
