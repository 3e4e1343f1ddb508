"""The whole structure: details that share inputs, and groups that tolerate failures."""
