// minifleet's firmware for an Arduino Uno: drives two motors and reports the sensors.
// All control runs on the host. Set your wiring in pins.h.
#include <avr/sleep.h>
#include <avr/wdt.h>
#include <util/atomic.h>

#include "pins.h"
#include "protocol.h"
#include "sensors.h"

const uint32_t TIMEOUT = 250;      // ms without a good command, after which the motors stop
const uint32_t REPORT_EVERY = 10;  // ms
const uint32_t PING_EVERY = 60;    // ms; lets the last ping's echoes die down

Encoder encoder, rightEncoder;
Sonar sonar;
Remote remote;
uint32_t lastCommand, lastReport, lastPing;
bool stopped = true;

ISR(PCINT0_vect) {
  const uint32_t now = micros();
  if (sonar.input.changed()) sonar.onEdge(now);
  if (encoder.input.changed()) encoder.onEdge(now);
  if (rightEncoder.input.changed()) rightEncoder.onEdge(now);
  if (remote.input.changed()) remote.onEdge(now);
}
ISR(PCINT1_vect, ISR_ALIASOF(PCINT0_vect));
ISR(PCINT2_vect, ISR_ALIASOF(PCINT0_vect));

void beginOutput(uint8_t pin) {
  if (pin != NO_PIN) pinMode(pin, OUTPUT);
}

void beginMotor(const MotorPins &motor) {
  beginOutput(motor.power);
  beginOutput(motor.forward);
  beginOutput(motor.backward);
}

void drive(const MotorPins &motor, int16_t power) {
  power = constrain(power, -255, 255);
  digitalWrite(motor.forward, power > 0);
  if (motor.backward != NO_PIN) digitalWrite(motor.backward, power < 0);
  analogWrite(motor.power, abs(power));
}

uint16_t readAnalogue(uint8_t pin) { return pin == NO_PIN ? 0 : analogRead(pin); }

// Obeys the newest command. One that has queued somewhere, or dates from before a reset,
// gives itself away by the clock that it echoes.
void obeyHost() {
  Command newest = {};
  bool commanded = false;
  for (int waiting = Serial.available(); waiting > 0; waiting--) {
    const Command *command = receiveByte(Serial.read());
    if (command && millis() - command->clock <= TIMEOUT) {
      newest = *command;
      commanded = true;
    }
  }
  if (commanded) {
    drive(LEFT_MOTOR, newest.left);
    drive(RIGHT_MOTOR, newest.right);
    lastCommand = millis();
    stopped = false;
  } else if (!stopped && millis() - lastCommand >= TIMEOUT) {
    drive(LEFT_MOTOR, 0);
    drive(RIGHT_MOTOR, 0);
    stopped = true;
  }
}

void report() {
  Report report;
  report.clock = millis();
  for (uint8_t i = 0; i < 4; i++) report.line[i] = readAnalogue(LINE_SENSORS[i]);
  report.battery = readAnalogue(BATTERY);
  ATOMIC_BLOCK(ATOMIC_RESTORESTATE) {
    report.echo = sonar.echo;
    report.pings = sonar.pings;
    report.ticks = encoder.ticks;
    report.rightTicks = rightEncoder.ticks;
    report.key = remote.key;
    report.presses = remote.presses;
  }
  report.stopped = stopped;
  sendReport(report);
}

bool due(uint32_t &last, uint32_t period) {
  if (millis() - last < period) return false;
  last += period;
  return true;
}

void setup() {
  wdt_enable(WDTO_120MS);  // should the loop ever hang, a reset lets go of the motors
  beginMotor(LEFT_MOTOR);
  beginMotor(RIGHT_MOTOR);
  beginOutput(SONAR_TRIGGER);
  sonar.input.begin(SONAR_ECHO);
  encoder.input.begin(ENCODER);
  rightEncoder.input.begin(RIGHT_ENCODER);
  remote.input.begin(IR_RECEIVER);
  Serial.begin(BAUD);
}

void loop() {
  wdt_reset();
  obeyHost();
  if (due(lastPing, PING_EVERY)) sonar.ping();
  if (due(lastReport, REPORT_EVERY)) report();
  sleep_mode();  // until the next byte, edge or millisecond
}
