# Apps see the public headers only.
