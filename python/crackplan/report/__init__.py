"""Shows results: a view turns each into a `Document`, which three renderers draw.

`document` and `charts` say what a view can return, `numbers` how figures are written, and `views`
which view serves which result. The renderers are `terminal`, `html` and `figure`.
"""
