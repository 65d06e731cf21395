from minifleet.ui.cli import main

main()
