"""`python -m gridstudies` is the `gridstudies` command."""

from gridstudies.cli import main

raise SystemExit(main())
