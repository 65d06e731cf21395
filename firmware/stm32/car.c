#include "car.h"

#include "config.h"

enum {
  TIMEOUT = 250,        // without a sound command, after which the car stops
  SONAR_SILENCE = 250,  // without a pulse, after which a sensor has failed; some take 200 to give up
  RADIO_SILENCE = 60,   // three of the receiver's frames
  RADIO_ONSET = 70,     // for which a stick must be out, so that one bad pulse takes nothing over
  RADIO_HOLD = 2000,    // for which the radio stays in charge after its sticks have come to rest
  BLINK = 350,
  SPEED_REPORTS = 5,    // over which the speed is measured
  FURTHEST_ECHO = 30000,  // µs; a sensor that hears nothing gives a longer pulse
};

// Whether something has happened lately. It is polled often, so the clock may wrap.
typedef struct {
  bool lately;
  uint32_t at;
} Event;

typedef struct {
  Event pulsed;
  uint16_t count;
} Watch;

static uint8_t window[COMMAND_SIZE];
static Command command = {STOP, CENTRE, 0};
static Event commanded, overridden;
static bool host_must_stop;  // before it may drive again, after the radio has
static Watch echoes[2], steering, throttle;
static uint32_t sticks_rested_at, counted_ticks, micrometres, distances[SPEED_REPORTS + 1];

static bool within(Event *event, uint32_t limit, uint32_t now) {
  return event->lately = event->lately && now - event->at < limit;
}

static bool pulsing(Watch *watch, Pulse pulse, uint32_t limit, uint32_t now) {
  if (pulse.count != watch->count) *watch = (Watch){{true, now}, pulse.count};
  return within(&watch->pulsed, limit, now);
}

static int between(int value, int one_end, int other_end) {
  const int low = one_end < other_end ? one_end : other_end, high = one_end + other_end - low;
  return value < low ? low : value > high ? high : value;
}

void car_hear(uint8_t byte, uint32_t now) {
  if (!receive_byte(window, byte, &command)) return;
  commanded = (Event){true, now};
  if (command.speed == STOP && !overridden.lately) host_must_stop = false;
}

// How far a stick is from rest in µs, or zero if its channel is silent or makes no sense.
static int stick(Watch *watch, Pulse pulse, uint32_t now) {
  const bool sound = pulsing(watch, pulse, RADIO_SILENCE, now) && pulse.width > 800 && pulse.width < 2200;
  return sound ? pulse.width - RADIO_CENTRE : 0;
}

static bool is_out(int stick) { return stick > RADIO_DEAD_BAND || stick < -RADIO_DEAD_BAND; }

static uint16_t servo_pulse(int angle) {
  const int lock = angle < CENTRE ? SERVO_LEFT : SERVO_RIGHT;
  const int turned = angle < CENTRE ? CENTRE - angle : angle - CENTRE;
  return SERVO_CENTRE + (lock - SERVO_CENTRE) * turned / (FULL_RIGHT - CENTRE);
}

Outputs car_drive(const Inputs *inputs, uint32_t now) {
  const int turn = stick(&steering, inputs->steering, now);
  const int push = stick(&throttle, inputs->throttle, now);
  if (!is_out(turn) && !is_out(push)) {
    sticks_rested_at = now;
  } else if (now - sticks_rested_at > RADIO_ONSET) {
    overridden = (Event){true, now};
    host_must_stop = true;
  }
  const bool heard = within(&commanded, TIMEOUT, now);
  if (within(&overridden, RADIO_HOLD, now)) {
    const int drive = between(DRIVE_STOP + (is_out(push) ? push / 3 : 0), DRIVE_REVERSE, DRIVE_CRUISE);
    return (Outputs){between(SERVO_CENTRE + turn, SERVO_LEFT, SERVO_RIGHT), drive, RADIO_LIGHT};
  }
  if (!heard || host_must_stop) return (Outputs){servo_pulse(command.angle), DRIVE_STOP, BRAKE_LIGHT};
  static const uint16_t DRIVES[] = {DRIVE_REVERSE, DRIVE_STOP, DRIVE_SLOW, DRIVE_CRUISE};
  const uint8_t lit = BRAKE_LIGHT | REVERSE_LIGHT | (now / BLINK % 2 ? LEFT_LIGHT | RIGHT_LIGHT : 0);
  return (Outputs){servo_pulse(command.angle), DRIVES[command.speed], command.lights & lit};
}

// A sensor that gives no pulse at all has failed, which must not pass for a clear way.
static uint8_t ultrasonic_range(Watch *watch, Pulse echo, uint32_t now) {
  if (!pulsing(watch, echo, SONAR_SILENCE, now)) return NO_READING;
  if (echo.width >= FURTHEST_ECHO) return NO_ECHO;
  return between((echo.width * 10 + 291) / 582, 1, ULTRASONIC_CAP);  // 58.2 µs a centimetre
}

static uint8_t infrared_range(uint16_t level) {
  const int millivolts = level * 3300 / 4095;
  if (!millivolts) return INFRARED_CAP;
  return between((100 * IR_MILLIVOLT_CM / millivolts - 42 + 50) / 100, 1, INFRARED_CAP);
}

// The distances at the last few reports, newest first.
static void roll_on(uint32_t ticks) {
  micrometres += (ticks - counted_ticks) * TICK_MICROMETRES;
  counted_ticks = ticks;
  for (int i = SPEED_REPORTS; i > 0; i--) distances[i] = distances[i - 1];
  distances[0] += micrometres / 10000;
  micrometres %= 10000;
}

bool car_report(const Inputs *inputs, uint32_t now, uint8_t packet[REPORT_SIZE]) {
  Report report;
  for (int i = 0; i < 2; i++) report.ultrasonic[i] = ultrasonic_range(&echoes[i], inputs->echo[i], now);
  for (int i = 0; i < 3; i++) report.infrared[i] = infrared_range(inputs->infrared[i]);
  roll_on(inputs->ticks);
  const int rolled = distances[0] - distances[SPEED_REPORTS];
  report.speed = between(rolled * 1000 / (SPEED_REPORTS * REPORT_EVERY), 0, 255);
  report.distance = distances[0];
  encode_report(&report, packet);
  return within(&commanded, TIMEOUT, now);
}
