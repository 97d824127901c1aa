from evokedb.cli import main

main()
