// OMPL on Reeds-Shepp curves, with a separating-axis collision test.
//
// Reads one query a line, and answers each with "seconds length", or with "none". A query is:
//   planner seconds radius spacing   front rear width   x y heading (start, then goal)
//   the number of polygons, and for each its number of corners and their x y
#include <ompl/base/objectives/PathLengthOptimizationObjective.h>
#include <ompl/base/spaces/ReedsSheppStateSpace.h>
#include <ompl/geometric/SimpleSetup.h>
#include <ompl/geometric/planners/informedtrees/BITstar.h>
#include <ompl/geometric/planners/rrt/RRTConnect.h>
#include <ompl/geometric/planners/rrt/RRTstar.h>

#include <algorithm>
#include <cmath>
#include <ctime>
#include <iostream>
#include <vector>

namespace ob = ompl::base;
namespace og = ompl::geometric;

constexpr double BORDER = 8.0;  // m of floor around both ends

struct Edge {
  double x, y, half_x, half_y;  // its middle, and from there to its end
};

struct Polygon {
  std::vector<Edge> edges;
  double left = INFINITY, bottom = INFINITY, right = -INFINITY, top = -INFINITY;
};

struct Car {
  double middle, half_length, half_width;
};

bool is_free(const Car &car, const std::vector<Polygon> &polygons, double x, double y, double yaw) {
  const double c = std::cos(yaw), s = std::sin(yaw);
  x += car.middle * c;
  y += car.middle * s;
  const double reach_x = std::abs(c) * car.half_length + std::abs(s) * car.half_width;
  const double reach_y = std::abs(s) * car.half_length + std::abs(c) * car.half_width;
  for (const Polygon &polygon : polygons) {
    if (x + reach_x < polygon.left || x - reach_x > polygon.right ||
        y + reach_y < polygon.bottom || y - reach_y > polygon.top)
      continue;
    bool inside = false;  // a car wholly inside an obstacle has its centre inside it
    for (const Edge &edge : polygon.edges) {
      const double dx = edge.x - x, dy = edge.y - y, ex = edge.half_x, ey = edge.half_y;
      const double ahead = std::abs(ex * c + ey * s), aside = std::abs(ey * c - ex * s);
      if (std::abs(dy * c - dx * s) <= car.half_width + aside &&
          std::abs(dx * c + dy * s) <= car.half_length + ahead &&
          std::abs(dy * ex - dx * ey) <= car.half_length * aside + car.half_width * ahead)
        return false;
      if ((dy - ey > 0) != (dy + ey > 0) && dx - dy * ex / ey > 0) inside = !inside;
    }
    if (inside) return false;
  }
  return true;
}

std::vector<Polygon> read_polygons() {
  size_t count;
  std::cin >> count;
  std::vector<Polygon> polygons(count);
  for (Polygon &polygon : polygons) {
    std::cin >> count;
    std::vector<std::pair<double, double>> corners(count);
    for (auto &[x, y] : corners) std::cin >> x >> y;
    for (size_t index = 0; index < count; ++index) {
      const auto [x0, y0] = corners[index];
      const auto [x1, y1] = corners[(index + 1) % count];
      polygon.edges.push_back({(x0 + x1) / 2, (y0 + y1) / 2, (x1 - x0) / 2, (y1 - y0) / 2});
      polygon.left = std::min(polygon.left, x0), polygon.right = std::max(polygon.right, x0);
      polygon.bottom = std::min(polygon.bottom, y0), polygon.top = std::max(polygon.top, y0);
    }
  }
  return polygons;
}

double processor_seconds() {
  timespec now;
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
  return now.tv_sec + 1e-9 * now.tv_nsec;
}

ob::PlannerPtr make_planner(const std::string &name, const ob::SpaceInformationPtr &information) {
  if (name == "RRTConnect") return std::make_shared<og::RRTConnect>(information);
  if (name == "RRTstar") return std::make_shared<og::RRTstar>(information);
  if (name == "BITstar") return std::make_shared<og::BITstar>(information);
  throw std::invalid_argument("no planner is called " + name);
}

void answer(const std::string &planner) {
  double seconds, radius, spacing, front, rear, width;
  std::cin >> seconds >> radius >> spacing >> front >> rear >> width;
  auto space = std::make_shared<ob::ReedsSheppStateSpace>(radius);
  ob::ScopedState<ob::SE2StateSpace> start(space), goal(space);
  for (auto *state : {&start, &goal}) std::cin >> (*state)[0] >> (*state)[1] >> (*state)[2];
  const Car car{(front - rear) / 2, (front + rear) / 2, width / 2};
  const std::vector<Polygon> polygons = read_polygons();

  ob::RealVectorBounds bounds(2);
  for (unsigned axis : {0, 1}) {
    bounds.setLow(axis, std::min(start[axis], goal[axis]) - BORDER);
    bounds.setHigh(axis, std::max(start[axis], goal[axis]) + BORDER);
  }
  space->setBounds(bounds);
  og::SimpleSetup setup(space);
  setup.setStateValidityChecker([&](const ob::State *state) {
    const auto *pose = state->as<ob::SE2StateSpace::StateType>();
    return is_free(car, polygons, pose->getX(), pose->getY(), pose->getYaw());
  });
  const auto &information = setup.getSpaceInformation();
  // The space's own validator works out each curve once, and not again for every pose on it.
  information->setMotionValidator(std::make_shared<ob::ReedsSheppMotionValidator>(information));
  information->setStateValidityCheckingResolution(spacing / space->getMaximumExtent());
  setup.setStartAndGoalStates(start, goal);
  setup.setOptimizationObjective(
      std::make_shared<ob::PathLengthOptimizationObjective>(information));
  setup.setPlanner(make_planner(planner, information));
  setup.setup();

  // By processor time, so that a busy machine takes nothing from it.
  const double began = processor_seconds();
  setup.solve(ob::PlannerTerminationCondition(
      [&] { return processor_seconds() > began + seconds; }));
  if (!setup.haveExactSolutionPath()) {
    std::cout << "none" << std::endl;
    return;
  }
  setup.simplifySolution();
  std::cout << processor_seconds() - began << ' ' << setup.getSolutionPath().length() << std::endl;
}

int main() {
  ompl::msg::noOutputHandler();
  ompl::RNG::setSeed(1);
  for (std::string planner; std::cin >> planner;) answer(planner);
}
