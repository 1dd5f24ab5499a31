"""How work reaches the cores: compiled kernels (`jit`) and threads (`threads`)."""
