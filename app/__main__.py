"""``python -m gpirf_app`` is the ``gpirf`` command."""

from .cli import main

raise SystemExit(main())
