"""Where results go, and the formats that they are written in."""
