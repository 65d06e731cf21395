rosbag2_bagfile_information:
  compression_format: ''
  compression_mode: ''
  custom_data:
    minifleet_format: '1'
  duration:
    nanoseconds: 3100000000
  files:
  - duration:
      nanoseconds: 3100000000
    message_count: 1155
    path: recording.mcap
    starting_time:
      nanoseconds_since_epoch: 0
  message_count: 1155
  relative_file_paths:
  - recording.mcap
  ros_distro: jazzy
  starting_time:
    nanoseconds_since_epoch: 0
  storage_identifier: mcap
  topics_with_message_count:
  - message_count: 78
    topic_metadata:
      name: /sim/truth
      offered_qos_profiles: '[{"history": 1, "depth": 32, "reliability": 2, "durability":
        2, "deadline": {"sec": 9223372036, "nsec": 854775807}, "lifespan": {"sec":
        9223372036, "nsec": 854775807}, "liveliness_lease_duration": {"sec": 9223372036,
        "nsec": 854775807}, "liveliness": 1, "avoid_ros_namespace_conventions": false}]'
      serialization_format: cdr
      type: minifleet_ros/msg/Truth
      type_description_hash: RIHS01_922c41e45914cbe59214f9d2601eae6e0695ca54044db6cc65d5d30d76604527
  - message_count: 80
    topic_metadata:
      name: /health
      offered_qos_profiles: '[{"history": 1, "depth": 32, "reliability": 2, "durability":
        2, "deadline": {"sec": 9223372036, "nsec": 854775807}, "lifespan": {"sec":
        9223372036, "nsec": 854775807}, "liveliness_lease_duration": {"sec": 9223372036,
        "nsec": 854775807}, "liveliness": 1, "avoid_ros_namespace_conventions": false}]'
      serialization_format: cdr
      type: minifleet_ros/msg/Health
      type_description_hash: RIHS01_8f4f225b5f427e63fbd4b8d348c797e31dab3107b5ea548d08a6f5a0dd5acc6d
  - message_count: 13
    topic_metadata:
      name: /closed_roads
      offered_qos_profiles: '[{"history": 1, "depth": 32, "reliability": 1, "durability":
        1, "deadline": {"sec": 9223372036, "nsec": 854775807}, "lifespan": {"sec":
        9223372036, "nsec": 854775807}, "liveliness_lease_duration": {"sec": 9223372036,
        "nsec": 854775807}, "liveliness": 1, "avoid_ros_namespace_conventions": false}]'
      serialization_format: cdr
      type: minifleet_ros/msg/ClosedRoads
      type_description_hash: RIHS01_72072df149e59eece449387868804f2255875efe58478829e7a82e74c3bb9245
  - message_count: 95
    topic_metadata:
      name: /rover/health
      offered_qos_profiles: '[{"history": 1, "depth": 32, "reliability": 2, "durability":
        2, "deadline": {"sec": 9223372036, "nsec": 854775807}, "lifespan": {"sec":
        9223372036, "nsec": 854775807}, "liveliness_lease_duration": {"sec": 9223372036,
        "nsec": 854775807}, "liveliness": 1, "avoid_ros_namespace_conventions": false}]'
      serialization_format: cdr
      type: minifleet_ros/msg/Health
      type_description_hash: RIHS01_8f4f225b5f427e63fbd4b8d348c797e31dab3107b5ea548d08a6f5a0dd5acc6d
  - message_count: 78
    topic_metadata:
      name: /rover/command
      offered_qos_profiles: '[{"history": 1, "depth": 32, "reliability": 2, "durability":
        2, "deadline": {"sec": 9223372036, "nsec": 854775807}, "lifespan": {"sec":
        9223372036, "nsec": 854775807}, "liveliness_lease_duration": {"sec": 9223372036,
        "nsec": 854775807}, "liveliness": 1, "avoid_ros_namespace_conventions": false}]'
      serialization_format: cdr
      type: minifleet_ros/msg/DriveCommand
      type_description_hash: RIHS01_e0972c5699d2615ca5ea3e2cb550bdcd07e1aa5bc12808701eff9611339fa8ac
  - message_count: 33
    topic_metadata:
      name: /rover/status
      offered_qos_profiles: '[{"history": 1, "depth": 32, "reliability": 2, "durability":
        2, "deadline": {"sec": 9223372036, "nsec": 854775807}, "lifespan": {"sec":
        9223372036, "nsec": 854775807}, "liveliness_lease_duration": {"sec": 9223372036,
        "nsec": 854775807}, "liveliness": 1, "avoid_ros_namespace_conventions": false}]'
      serialization_format: cdr
      type: minifleet_ros/msg/Status
      type_description_hash: RIHS01_adfcdba828dae86b9c815a39ad51ecb5545da31f9e7e75141a76a7f0f6748b41
  - message_count: 78
    topic_metadata:
      name: /rover/readings
      offered_qos_profiles: '[{"history": 1, "depth": 32, "reliability": 2, "durability":
        2, "deadline": {"sec": 9223372036, "nsec": 854775807}, "lifespan": {"sec":
        9223372036, "nsec": 854775807}, "liveliness_lease_duration": {"sec": 9223372036,
        "nsec": 854775807}, "liveliness": 1, "avoid_ros_namespace_conventions": false}]'
      serialization_format: cdr
      type: minifleet_ros/msg/Readings
      type_description_hash: RIHS01_12fab8ab4a9ce3172de436bb673fab2952abfc5f5b60cb22f5fdc756d9805a97
  - message_count: 78
    topic_metadata:
      name: /rover/line_state
      offered_qos_profiles: '[{"history": 1, "depth": 32, "reliability": 2, "durability":
        2, "deadline": {"sec": 9223372036, "nsec": 854775807}, "lifespan": {"sec":
        9223372036, "nsec": 854775807}, "liveliness_lease_duration": {"sec": 9223372036,
        "nsec": 854775807}, "liveliness": 1, "avoid_ros_namespace_conventions": false}]'
      serialization_format: cdr
      type: minifleet_ros/msg/LineState
      type_description_hash: RIHS01_8b89d5f415dae92cef38b56c458e8184d3e5d30300799b34063c0ca8f4d35d13
  - message_count: 299
    topic_metadata:
      name: /rover/sighting
      offered_qos_profiles: '[{"history": 1, "depth": 32, "reliability": 2, "durability":
        2, "deadline": {"sec": 9223372036, "nsec": 854775807}, "lifespan": {"sec":
        9223372036, "nsec": 854775807}, "liveliness_lease_duration": {"sec": 9223372036,
        "nsec": 854775807}, "liveliness": 1, "avoid_ros_namespace_conventions": false}]'
      serialization_format: cdr
      type: minifleet_ros/msg/Sighting
      type_description_hash: RIHS01_3ed7aac3cca80cfc58baf82c3c631d2a28364e80ccbf994fac10ff248c08f84c
  - message_count: 62
    topic_metadata:
      name: /traffic
      offered_qos_profiles: '[{"history": 1, "depth": 32, "reliability": 2, "durability":
        2, "deadline": {"sec": 9223372036, "nsec": 854775807}, "lifespan": {"sec":
        9223372036, "nsec": 854775807}, "liveliness_lease_duration": {"sec": 9223372036,
        "nsec": 854775807}, "liveliness": 1, "avoid_ros_namespace_conventions": false}]'
      serialization_format: cdr
      type: minifleet_ros/msg/Traffic
      type_description_hash: RIHS01_8ed831af7a003a592a950117231dab2edef491a00fd2fb0c1bf39c580db1101b
  - message_count: 154
    topic_metadata:
      name: /rover/state
      offered_qos_profiles: '[{"history": 1, "depth": 32, "reliability": 2, "durability":
        2, "deadline": {"sec": 9223372036, "nsec": 854775807}, "lifespan": {"sec":
        9223372036, "nsec": 854775807}, "liveliness_lease_duration": {"sec": 9223372036,
        "nsec": 854775807}, "liveliness": 1, "avoid_ros_namespace_conventions": false}]'
      serialization_format: cdr
      type: minifleet_ros/msg/State
      type_description_hash: RIHS01_7d657260d1e73176602592281262d45658e491427beb7d82a1d7819de8f0b257
  - message_count: 1
    topic_metadata:
      name: /run
      offered_qos_profiles: '[{"history": 1, "depth": 32, "reliability": 1, "durability":
        1, "deadline": {"sec": 9223372036, "nsec": 854775807}, "lifespan": {"sec":
        9223372036, "nsec": 854775807}, "liveliness_lease_duration": {"sec": 9223372036,
        "nsec": 854775807}, "liveliness": 1, "avoid_ros_namespace_conventions": false}]'
      serialization_format: cdr
      type: minifleet_ros/msg/Run
      type_description_hash: RIHS01_38bbb19e3a17813bf0bba056dbf74a68dcbdaefd082b7d77792e58c6fe910137
  - message_count: 1
    topic_metadata:
      name: /rover/order
      offered_qos_profiles: '[{"history": 1, "depth": 32, "reliability": 1, "durability":
        2, "deadline": {"sec": 9223372036, "nsec": 854775807}, "lifespan": {"sec":
        9223372036, "nsec": 854775807}, "liveliness_lease_duration": {"sec": 9223372036,
        "nsec": 854775807}, "liveliness": 1, "avoid_ros_namespace_conventions": false}]'
      serialization_format: cdr
      type: minifleet_ros/msg/Order
      type_description_hash: RIHS01_b555c7a869732cd018e180865d553def00bb7cc3775e576a7853c97f9c417a4b
  - message_count: 75
    topic_metadata:
      name: /rover/proposal
      offered_qos_profiles: '[{"history": 1, "depth": 32, "reliability": 2, "durability":
        2, "deadline": {"sec": 9223372036, "nsec": 854775807}, "lifespan": {"sec":
        9223372036, "nsec": 854775807}, "liveliness_lease_duration": {"sec": 9223372036,
        "nsec": 854775807}, "liveliness": 1, "avoid_ros_namespace_conventions": false}]'
      serialization_format: cdr
      type: minifleet_ros/msg/DriveCommand
      type_description_hash: RIHS01_e0972c5699d2615ca5ea3e2cb550bdcd07e1aa5bc12808701eff9611339fa8ac
  - message_count: 30
    topic_metadata:
      name: /rover/progress
      offered_qos_profiles: '[{"history": 1, "depth": 32, "reliability": 2, "durability":
        2, "deadline": {"sec": 9223372036, "nsec": 854775807}, "lifespan": {"sec":
        9223372036, "nsec": 854775807}, "liveliness_lease_duration": {"sec": 9223372036,
        "nsec": 854775807}, "liveliness": 1, "avoid_ros_namespace_conventions": false}]'
      serialization_format: cdr
      type: minifleet_ros/msg/Progress
      type_description_hash: RIHS01_1fa1520bc7d37a91c7c807719d09f434729e13460b2637002a299fd542af7bfa
  version: 8
