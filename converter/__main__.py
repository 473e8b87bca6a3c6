from atmo2cf.cli import main

main()
