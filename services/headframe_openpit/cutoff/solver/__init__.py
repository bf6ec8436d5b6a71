"""Lane's method, the dynamic programme, and the linear programme with its bound."""
