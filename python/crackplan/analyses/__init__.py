"""One module or package per question, with its result classes."""
