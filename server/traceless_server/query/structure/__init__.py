"""Components, bridges and cut vertices, which stand on walks of the whole graph."""
