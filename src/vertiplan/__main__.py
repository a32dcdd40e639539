from vertiplan.cli.app import main

main()
