"""The queue model: a linear program, solved by column generation."""
