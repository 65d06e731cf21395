// Loads each file with libsdformat, taking every warning for an error, and prints the pose of
// each link and frame within its model.
#include <iostream>
#include <sdf/Frame.hh>
#include <sdf/Link.hh>
#include <sdf/Model.hh>
#include <sdf/ParserConfig.hh>
#include <sdf/Root.hh>
#include <sdf/World.hh>

template <typename Part>
void Print(const sdf::Model &model, const Part &part) {
  ignition::math::Pose3d pose;
  part.SemanticPose().Resolve(pose, "__model__");
  std::cout << model.Name() << '/' << part.Name() << ' ' << model.RawPose() * pose << '\n';
}

void Print(const sdf::Model &model) {
  for (uint64_t index = 0; index < model.LinkCount(); ++index) Print(model, *model.LinkByIndex(index));
  for (uint64_t index = 0; index < model.FrameCount(); ++index) Print(model, *model.FrameByIndex(index));
}

int main(int count, char **files) {
  sdf::ParserConfig strict;
  strict.SetWarningsPolicy(sdf::EnforcementPolicy::ERR);
  strict.SetUnrecognizedElementsPolicy(sdf::EnforcementPolicy::ERR);
  strict.SetDeprecatedElementsPolicy(sdf::EnforcementPolicy::ERR);
  int status = 0;
  for (int file = 1; file < count; ++file) {
    sdf::Root root;
    for (const auto &error : root.Load(files[file], strict)) {
      std::cerr << files[file] << ": " << error << '\n';
      status = 1;
    }
    if (root.Model()) Print(*root.Model());
    const sdf::World *world = root.WorldByIndex(0);
    for (uint64_t index = 0; world && index < world->ModelCount(); ++index) Print(*world->ModelByIndex(index));
  }
  return status;
}
