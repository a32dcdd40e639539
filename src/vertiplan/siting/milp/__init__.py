"""The paper's mixed-integer linear program."""
