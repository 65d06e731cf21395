// An Uno in simavr, wired as in pins.h, with its serial port on a file descriptor.
//
//   uno SKETCH.elf FD
//
// Standard input works the sensors: "adc PIN MILLIVOLTS", "echo MICROSECONDS" (0: unplugged),
// "ticks N", "right N", "key CODE", "reset". Whenever the motors change, standard output gets
// "LEFT RIGHT MILLISECONDS", the last being the simulated time since a byte was received.
#include <fcntl.h>
#include <simavr/avr_adc.h>
#include <simavr/avr_extint.h>
#include <simavr/avr_ioport.h>
#include <simavr/avr_uart.h>
#include <simavr/sim_avr.h>
#include <simavr/sim_elf.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

enum { PORTB = 0x25, PORTD = 0x2B, TCCR0A = 0x44, OCR0A = 0x47, OCR0B = 0x48 };
enum { RIGHT_ENCODER = 4 };
enum { ENCODER = 2, IR_RECEIVER = 3, SONAR_TRIGGER = 11, SONAR_ECHO = 12, CYCLES_PER_US = 16 };

static avr_t *avr;
static int serial, echo_us;
static avr_cycle_count_t last_byte;

// A pin that toggles after each of a list of durations.
typedef struct {
  int pin, level, count, next, durations[4096];
} Wave;
static Wave encoder = {ENCODER, 0}, remote = {IR_RECEIVER, 1}, echo = {SONAR_ECHO, 0};
static Wave right = {RIGHT_ENCODER, 0};

static avr_irq_t *pin_irq(int pin) {
  return avr_io_getirq(avr, AVR_IOCTL_IOPORT_GETIRQ(pin < 8 ? 'D' : 'B'), pin % 8);
}

// Tells simavr that the inputs are driven from outside, and so overrule the pull-ups.
static void drive_inputs(void) {
  avr_ioport_external_t b = {'B', 1 << (SONAR_ECHO - 8), echo.level << (SONAR_ECHO - 8)};
  avr_ioport_external_t d = {'D', 1 << ENCODER | 1 << RIGHT_ENCODER | 1 << IR_RECEIVER,
                             encoder.level << ENCODER | right.level << RIGHT_ENCODER |
                                 remote.level << IR_RECEIVER};
  avr_ioctl(avr, AVR_IOCTL_IOPORT_SET_EXTERNAL('B'), &b);
  avr_ioctl(avr, AVR_IOCTL_IOPORT_SET_EXTERNAL('D'), &d);
  avr_raise_irq(pin_irq(SONAR_ECHO), echo.level);
  avr_raise_irq(pin_irq(ENCODER), encoder.level);
  avr_raise_irq(pin_irq(RIGHT_ENCODER), right.level);
  avr_raise_irq(pin_irq(IR_RECEIVER), remote.level);
}

static avr_cycle_count_t toggle(avr_t *_, avr_cycle_count_t when, void *param) {
  Wave *wave = param;
  wave->level = !wave->level;
  drive_inputs();
  if (++wave->next < wave->count) return when + wave->durations[wave->next] * CYCLES_PER_US;
  wave->count = wave->next = 0;
  return 0;
}

static void pulse(Wave *wave, int pause, int length) {
  if (wave->count > 4094) return;  // the queue of edges is full
  if (!wave->count) avr_cycle_timer_register_usec(avr, pause, toggle, wave);
  wave->durations[wave->count++] = pause;
  wave->durations[wave->count++] = length;
}

static void press(unsigned key) {
  unsigned bits = 0xFF00 | key << 16 | ~key << 24;
  pulse(&remote, 40000, 9000);
  pulse(&remote, 4500, 562);
  for (int i = 0; i < 32; i++) pulse(&remote, bits >> i & 1 ? 1687 : 562, 562);
  pulse(&remote, 40000, 9000);  // the repeat code, as from a key that is still down
  pulse(&remote, 2250, 562);
}

static void on_trigger(avr_irq_t *irq, uint32_t level, void *_) {
  if (irq->value && !level && !echo.count && echo_us) pulse(&echo, 450, echo_us);
}

static void on_output(avr_irq_t *_, uint32_t value, void *unused) {
  unsigned char byte = value;
  if (write(serial, &byte, 1) < 0) return;  // nobody is listening
}

static void obey(const char *line) {
  int a, b;
  if (sscanf(line, "adc %d %d", &a, &b) == 2) {
    avr_raise_irq(avr_io_getirq(avr, AVR_IOCTL_ADC_GETIRQ, a), b);
  } else if (sscanf(line, "ticks %d", &a) == 1) {
    while (a--) pulse(&encoder, 500, 500);
  } else if (sscanf(line, "right %d", &a) == 1) {
    while (a--) pulse(&right, 500, 500);
  } else if (sscanf(line, "key %d", &a) == 1) {
    press(a);
  } else if (!strncmp(line, "reset", 5)) {
    avr_reset(avr);
    echo.count = echo.next = echo.level = 0;
    drive_inputs();
  } else if (sscanf(line, "echo %d", &echo_us) != 1) {
    abort();
  }
}

static int level(int pin) { return avr->data[pin < 8 ? PORTD : PORTB] >> pin % 8 & 1; }

static int motor(int power, int forward, int backward) {
  int modulated = avr->data[TCCR0A] & (power == 6 ? 0x80 : 0x20);
  int duty = modulated ? avr->data[power == 6 ? OCR0A : OCR0B] : 255 * level(power);
  return duty * (level(forward) - level(backward));
}

static void print_motors(void) {
  static int shown[2], seen[2];
  int now[2] = {motor(5, 7, 8), motor(6, 9, 10)};
  int settled = !memcmp(now, seen, sizeof now);  // not caught between two writes
  memcpy(seen, now, sizeof now);
  if (!settled || !memcmp(now, shown, sizeof now)) return;
  memcpy(shown, now, sizeof now);
  printf("%d %d %.1f\n", now[0], now[1], (avr->cycle - last_byte) / (1000.0 * CYCLES_PER_US));
}

static void do_not_sleep(avr_t *_, avr_cycle_count_t cycles) {}

static long microseconds(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return now.tv_sec * 1000000 + now.tv_nsec / 1000;
}

int main(int argc, char **argv) {
  static elf_firmware_t firmware;
  FILE *results = fdopen(dup(1), "w");
  dup2(2, 1);  // simavr talks on standard output
  if (argc != 3 || elf_read_firmware(argv[1], &firmware)) return 2;
  avr = avr_make_mcu_by_name("atmega328p");
  avr_init(avr);
  firmware.frequency = CYCLES_PER_US * 1000000;
  firmware.vcc = firmware.avcc = firmware.aref = 5000;
  avr_load_firmware(avr, &firmware);
  avr->sleep = do_not_sleep;
  // Or simavr would look at pins 2 and 3 in every cycle while they are low, and fill a core.
  for (int line = 0; line < 2; line++) avr_extint_set_strict_lvl_trig(avr, line, 0);
  stdout = results;
  setlinebuf(stdout);

  serial = atoi(argv[2]);
  fcntl(serial, F_SETFL, O_NONBLOCK);
  fcntl(0, F_SETFL, O_NONBLOCK);
  uint32_t no_flags = 0;
  avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS('0'), &no_flags);
  avr_irq_t *uart = avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), 0);
  avr_irq_register_notify(uart + UART_IRQ_OUTPUT, on_output, NULL);
  avr_irq_register_notify(pin_irq(SONAR_TRIGGER), on_trigger, NULL);
  drive_inputs();

  for (long due = microseconds();; due += 1000) {  // a millisecond at a time, in real time at best
    char line[64];
    unsigned char bytes[5];  // what the simulated port surely takes in that time
    while (fgets(line, sizeof line, stdin)) obey(line);
    if (feof(stdin)) return 0;
    clearerr(stdin);
    for (int i = 0, count = read(serial, bytes, sizeof bytes); i < count; i++) {
      avr_raise_irq(uart + UART_IRQ_INPUT, bytes[i]);
      last_byte = avr->cycle;
    }
    for (avr_cycle_count_t end = avr->cycle + 1000 * CYCLES_PER_US; avr->cycle < end;) {
      if (avr_run(avr) == cpu_Crashed) return 1;
    }
    print_motors();
    long early = due - microseconds();
    if (early > 0) usleep(early);
    if (early < -20000) due -= early;
  }
}
