"""Answers for studies with imprecise inputs: bounds, and the plan that is best in spite of them."""
