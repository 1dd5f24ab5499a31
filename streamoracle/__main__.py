from streamoracle.cli import main

main()
