from ssm_jax.cli import main

raise SystemExit(main())
