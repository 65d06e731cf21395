// Joins Gazebo's transport to standard input and output, a line for each message.
//
//   relay TOPIC...    prints "TOPIC JSON" for each message on these topics,
//                     and publishes each line "TOPIC NUMBER" that it reads as a gz.msgs.Double

#include <google/protobuf/util/json_util.h>
#include <gz/msgs/double.pb.h>

#include <gz/transport/Node.hh>
#include <iostream>
#include <map>
#include <mutex>

int main(int count, char **topics) {
  std::mutex printing;
  gz::transport::Node node;
  for (int index = 1; index < count; ++index) {
    const std::string topic = topics[index];
    std::function<void(const google::protobuf::Message &)> print = [&, topic](const auto &message) {
      std::string json;
      if (!google::protobuf::util::MessageToJsonString(message, &json).ok()) return;
      std::lock_guard<std::mutex> lock(printing);
      std::cout << topic << ' ' << json << std::endl;
    };
    if (!node.Subscribe(topic, print)) return 1;
  }

  std::map<std::string, gz::transport::Node::Publisher> publishers;
  std::string topic;
  std::cin.tie(nullptr);
  for (double value; std::cin >> topic >> value;) {
    if (!publishers.count(topic)) publishers[topic] = node.Advertise<gz::msgs::Double>(topic);
    gz::msgs::Double message;
    message.set_data(value);
    publishers[topic].Publish(message);
  }
}
