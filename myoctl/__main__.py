from myoctl.cli.main import main

raise SystemExit(main())
