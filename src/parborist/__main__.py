from parborist.cli.app import main

main()
