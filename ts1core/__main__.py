from ts1core.cli import main

raise SystemExit(main())
