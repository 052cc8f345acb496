"""From text to objects: typed equations, TOML files and LaTeX manuscripts."""
