"""Identification and the observer, on logs of real robots.

Two iRobot Creates under Vicon, four minutes each, from the UTIAS Multi-Robot Cooperative
Localization and Mapping Dataset (Leung, Barfoot and Liu, 2011). One F1TENTH car, 21 drives of 3 s,
by Kochdumper and Bak (2022). The logs are in the shared folder, and were in view while the reader
and the fit were written. Each fit starts from a nominal vehicle file.

- **Delay plus lag** is that of turning. It is held against a plain cross-correlation of the turn
  rate with its command, which gives 0.18 to 0.24 s for the Creates and 0.16 s for the car. It may
  be 0.03 s off.
- **Held out** are the last 30 % of the windows of 2 s. The error is the root mean square within
  them. The fitted model includes the gains, which a vehicle learns anew whenever it drives.
- **The observer** is replayed with the actuator learner beside it, as in a vehicle, on the file and
  the noise that `identify` found. It has lost the robot if it believes no pose for 0.2 s while
  poses come. Every 2 s it gets no pose for 0.3 s. Its estimate is then held against the next pose,
  in units of the σ that it states together with that of the pose.
"""

import math
from dataclasses import replace

import numpy as np

from benchmarks.harness import Effort, Figure, shared
from minifleet.behaviour.safety.drive_supervisor import DriveSupervisor
from minifleet.estimation.pose_ekf import FilterSettings, PoseFilter
from minifleet.model.kinematics import wrap
from minifleet.model.vehicle import load_vehicle
from minifleet.recording.description import vehicle_data
from minifleet.recording.foreign.drives import Sources, read_drive
from minifleet.recording.identifying import from_foreign
from minifleet.stack.vehicle.observer import BLIND_LIMIT, LEAST_NOISE

DRIVES = {  # the vehicle, the commands, the poses, and the range of the cross-correlation
    "Create 1": ("create.yaml", "create1_odometry.dat", "create1_groundtruth.dat", (0.18, 0.24)),
    "Create 3": ("create.yaml", "create3_odometry.dat", "create3_groundtruth.dat", (0.18, 0.24)),
    "F1TENTH": ("f1tenth.yaml", "f1tenth_commands.csv", "f1tenth_poses.csv", (0.16, 0.16)),
}
LEEWAY = 0.03  # s
BLIND_FOR, BLIND_EVERY = 0.3, 2.0  # s


def replay(vehicle, quality, commands, sightings) -> tuple[int, np.ndarray]:
    """How often the robot was lost, and each error after a blind spell, in σ."""
    noise = np.maximum((quality.position_noise, quality.heading_noise), LEAST_NOISE).tolist()
    settings = FilterSettings(
        position_noise=noise[0], heading_noise=noise[1], link_delay=vehicle.link.delay
    )
    observer = PoseFilter(vehicle, settings, vehicle.steering.bias)
    supervisor = DriveSupervisor(vehicle, quality, None)
    waiting, told = commands[::-1], commands[0]
    began = last = doubted = -math.inf
    losses, errors, blind = 0, [], False
    for sighting in sightings:
        now = sighting.stamp
        began, last = now if now - last > 1.0 else began, now
        news = []
        while waiting and waiting[-1].stamp <= now:
            news.append(told := waiting.pop())
        for command in news or [replace(told, stamp=now)]:  # their commands have no time-out
            observer.command(command)
            supervisor.model.command(command)
        if (now - began) % BLIND_EVERY > BLIND_EVERY - BLIND_FOR:
            blind = True
            continue
        if blind and now > began:
            state, sigma = observer.estimate(now), np.array(observer.noise)[[0, 0, 1]]
            dx, dy, turn = np.subtract(sighting.pose, state.pose)
            errors.append((dx, dy, wrap(turn)) / np.hypot(state.deviation, sigma))
        observer.measure(sighting)
        if observer.estimate(now).seen_at == now or blind:
            doubted = now
        elif now - doubted > BLIND_LIMIT:
            losses, doubted = losses + 1, math.inf
        blind = False
        if supervisor.due(now):
            supervisor.measure(supervisor.meter.by_pose(sighting, ()), obeying=True)
            observer.learn(supervisor.response)
    return losses, np.abs(errors)


def figures_of(name: str) -> list[Figure]:
    *files, (low, high) = DRIVES[name]
    file, commands, poses = (shared("data", "drives", each) for each in files)
    nominal, sources = load_vehicle(file), Sources(None, str(commands), [str(poses)])
    result = from_foreign(nominal, sources).identified()
    vehicle = nominal.changed(result.applied_to(vehicle_data(nominal), nominal))
    delay, lag = vehicle.link.delay, vehicle.response.lags[1]
    figures = [
        Figure(
            f"{name}: delay plus lag",
            f"{delay:.3f} + {lag:.3f} = {delay + lag:.2f} s",
            f"{low} s" if low == high else f"{low} to {high} s",
            low - LEEWAY <= delay + lag <= high + LEEWAY,
        )
    ]
    for signal in ("travel", "heading"):
        check = result.checks[signal]
        (before, fitted), unit = 1000 * np.array(check.errors), f"m{check.fitted.unit}"
        measured, target = f"{fitted:.1f} {unit}", f"below the nominal {before:.1f} {unit}"
        figures.append(Figure(f"{name}: held-out {signal}", measured, target, fitted < before))
    losses, errors = replay(vehicle, result.poses, *read_drive(vehicle, sources))
    within, typical = (errors < 3).mean(), math.sqrt((errors**2).mean())
    honesty = f"{within:.1%} of {errors.size} within 3σ; {typical:.2f}σ RMS"
    return [
        *figures,
        Figure(f"{name}: the observer loses it", f"{losses} times", "never", not losses),
        Figure(f"{name}: its errors", honesty, "at most 1σ RMS", typical <= 1),
    ]


def measure(effort: Effort) -> list[Figure]:
    shared("data", "drives")
    return [figure for each in effort.map(figures_of, DRIVES, "drives") for figure in each]
