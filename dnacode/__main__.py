from dnacode.cli.main import main

main()
