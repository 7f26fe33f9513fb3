"""The gpirf command and web application. All science is in ``gpirf_core``."""
