from headframe_cli.main import main

main()
