from bmsdiag.cli.main import main

main()
