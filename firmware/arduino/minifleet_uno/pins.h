// The wiring. Nothing else needs changing for another robot.
#pragma once

const uint8_t NO_PIN = 255;  // for whatever your robot lacks

// An H-bridge such as the L298. `power` must be a PWM pin. A driver with a single direction
// input has NO_PIN for `backward`.
struct MotorPins {
  uint8_t power, forward, backward;
};
const MotorPins LEFT_MOTOR = {5, 7, 8};
const MotorPins RIGHT_MOTOR = {6, 9, 10};

const uint8_t LINE_SENSORS[4] = {A0, A1, A2, A3};  // analogue, from left to right
const uint8_t BATTERY = A5;                        // analogue, through a voltage divider

const uint8_t SONAR_TRIGGER = 11;  // HC-SR04
const uint8_t SONAR_ECHO = 12;
const uint8_t ENCODER = 2;        // the left or only one; rising edges of one channel are counted
const uint8_t RIGHT_ENCODER = 4;
const uint8_t IR_RECEIVER = 3;    // 38 kHz, low while it sees the carrier; NEC remotes
