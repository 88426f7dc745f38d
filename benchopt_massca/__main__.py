from benchopt_massca.cli.main import main

raise SystemExit(main())
