from minifleet.ros.display.node import main

main()
