// The wiring and the calibration. Nothing else needs changing for another car.
// The pins suit a NUCLEO-F446RE, whose ST-LINK carries the serial port over USB.
#pragma once

enum Port { PA, PB, PC, PD, PE };
#define PIN(port, number) ((port) * 16 + (number))
#define NO_PIN 255  // for whatever your car lacks

// USART2: PA2 and PA3, or PD5 and PD6.
#define SERIAL_TX PIN(PA, 2)
#define SERIAL_RX PIN(PA, 3)

// Channels 1 and 2 of TIM3: PA6 and PA7, PB4 and PB5, or PC6 and PC7.
#define SERVO PIN(PA, 6)
#define SPEED_CONTROLLER PIN(PA, 7)

// Analogue: PA0 to PA7, PB0, PB1, or PC0 to PC5. Sharp GP2Y0A41, or the like.
#define IR_SIDE_FRONT PIN(PA, 0)
#define IR_SIDE_REAR PIN(PA, 1)
#define IR_REAR PIN(PA, 4)

// These five raise interrupts, so each needs a number of its own, whatever its port.
// Those below tolerate 5 V.
#define FRONT_ECHO PIN(PB, 4)  // HC-SR04
#define SIDE_ECHO PIN(PB, 5)
#define ENCODER PIN(PA, 10)  // one channel; its rising edges are counted
#define RADIO_STEERING PIN(PB, 8)
#define RADIO_THROTTLE PIN(PB, 9)

// Any pins. A lamp is on while its pin is high.
#define SONAR_TRIGGER PIN(PB, 10)  // to both sensors
#define BRAKE_LAMP PIN(PC, 0)
#define REVERSE_LAMP PIN(PC, 1)
#define LEFT_LAMP PIN(PC, 2)
#define RIGHT_LAMP PIN(PC, 3)
#define RADIO_LAMP PIN(PA, 5)  // the board's green LED

// Pulse widths in µs. The servo's outer two must give the vehicle file's `max_steer`,
// and the speed controller's four its `motors.speed_steps`.
#define SERVO_LEFT 1100
#define SERVO_CENTRE 1500
#define SERVO_RIGHT 1900
#define DRIVE_REVERSE 1420
#define DRIVE_STOP 1500
#define DRIVE_SLOW 1570
#define DRIVE_CRUISE 1640

// The radio's sticks at rest, and how far one must move to take over, in µs.
#define RADIO_CENTRE 1500
#define RADIO_DEAD_BAND 100

#define TICK_MICROMETRES 22700  // rolled for each tick of the encoder
#define IR_MILLIVOLT_CM 12500   // an infrared sensor's output times (its distance + 0.42 cm)
