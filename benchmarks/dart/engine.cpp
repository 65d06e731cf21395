// Steps an SDF world in DART through Gazebo's physics library, and stands in for the four
// plugins that our models name. It knows nothing of minifleet.
//
// Input lines:  "TOPIC VALUE" sets a controller's target; "until SECONDS" advances.
// The answer is "time SECONDS LINES", and that many lines of "pose TOPIC x y z qx qy qz qw"
// or "joints TOPIC (NAME POSITION VELOCITY)...".
#include <algorithm>
#include <chrono>
#include <ignition/physics/ForwardStep.hh>
#include <ignition/physics/FrameSemantics.hh>
#include <ignition/physics/GetEntities.hh>
#include <ignition/physics/Joint.hh>
#include <ignition/physics/RequestEngine.hh>
#include <ignition/physics/sdf/ConstructWorld.hh>
#include <ignition/plugin/Loader.hh>
#include <iostream>
#include <map>
#include <sdf/Joint.hh>
#include <sdf/Link.hh>
#include <sdf/Model.hh>
#include <sdf/Physics.hh>
#include <sdf/Root.hh>
#include <sdf/World.hh>

namespace physics = ignition::physics;
using Policy = physics::FeaturePolicy3d;

struct Features
    : physics::FeatureList<physics::sdf::ConstructSdfWorld, physics::ForwardStep,
                           physics::GetEntities, physics::GetBasicJointState,
                           physics::SetJointVelocityCommandFeature, physics::LinkFrameSemantics> {};
using Joint = physics::JointPtr<Policy, Features>;

struct Controller {
  Joint joint;
  double max_speed;  // zero for a controller of speed
  double target = 0;

  void Command(double step) {
    const double towards = (target - joint->GetPosition(0)) / step;
    joint->SetVelocityCommand(0, max_speed ? std::clamp(towards, -max_speed, max_speed) : target);
  }
};

struct Stage {
  std::map<std::string, Controller> controllers;
  std::map<std::string, physics::LinkPtr<Policy, Features>> poses;
  std::map<std::string, std::map<std::string, Joint>> joints;

  void Attach(const sdf::Model &described, physics::ModelPtr<Policy, Features> model) {
    const auto root = described.Element();
    if (!root->HasElement("plugin")) return;
    for (auto plugin = root->GetElement("plugin"); plugin; plugin = plugin->GetNextElement("plugin")) {
      const auto text = [&](const char *key) { return plugin->Get<std::string>(key); };
      const auto is = [&](const std::string &name) { return text("name") == "gz::sim::systems::" + name; };
      if (is("JointController") || is("JointPositionController")) {
        const double max_speed = is("JointController") ? 0 : plugin->Get<double>("cmd_max");
        controllers.emplace(text("topic"), Controller{model->GetJoint(text("joint_name")), max_speed});
      } else if (is("PosePublisher")) {
        poses["/model/" + described.Name() + "/pose"] = model->GetLink(described.CanonicalLink()->Name());
      } else if (is("JointStatePublisher")) {
        for (uint64_t index = 0; index < described.JointCount(); ++index) {
          const auto name = described.JointByIndex(index)->Name();
          joints[text("topic")][name] = model->GetJoint(name);
        }
      } else {
        throw std::runtime_error("no stand-in for the plugin " + text("name"));
      }
    }
  }

  void Report(double time) const {
    std::cout << "time " << time << ' ' << joints.size() + poses.size() << '\n';
    for (const auto &[topic, named] : joints) {
      std::cout << "joints " << topic;
      for (const auto &[name, joint] : named)
        std::cout << ' ' << name << ' ' << joint->GetPosition(0) << ' ' << joint->GetVelocity(0);
      std::cout << '\n';
    }
    for (const auto &[topic, link] : poses) {
      const auto pose = link->FrameDataRelativeToWorld().pose;
      std::cout << "pose " << topic << ' ' << pose.translation().transpose() << ' '
                << Eigen::Quaterniond(pose.linear()).coeffs().transpose() << '\n';
    }
    std::cout.flush();
  }
};

int main(int, char **arguments) {
  sdf::Root root;
  for (const auto &error : root.Load(arguments[1])) throw std::runtime_error(error.Message());
  const sdf::World &described = *root.WorldByIndex(0);

  ignition::plugin::Loader loader;
  loader.LoadLib(DART_PLUGIN);
  const auto plugin = loader.Instantiate("ignition::physics::dartsim::Plugin");
  const auto world = physics::RequestEngine3d<Features>::From(plugin)->ConstructWorld(described);
  Stage stage;
  for (uint64_t index = 0; index < described.ModelCount(); ++index) {
    const sdf::Model &model = *described.ModelByIndex(index);
    stage.Attach(model, world->GetModel(model.Name()));
  }

  const double step = described.PhysicsDefault()->MaxStepSize();
  physics::ForwardStep::Input input;
  physics::ForwardStep::State state;
  physics::ForwardStep::Output output;
  input.Get<std::chrono::steady_clock::duration>() = std::chrono::nanoseconds(std::lround(step * 1e9));
  std::cout.precision(10);
  std::string word;
  long steps = 0;
  for (double value; std::cin >> word >> value;) {
    if (word != "until") {
      stage.controllers.at(word).target = value;
      continue;
    }
    for (; steps < std::lround(value / step); ++steps) {
      for (auto &[topic, controller] : stage.controllers) controller.Command(step);
      world->Step(output, state, input);
    }
    stage.Report(steps * step);
  }
}
