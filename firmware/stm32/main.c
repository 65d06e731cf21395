// minifleet's firmware for an STM32F4 on a model car. This file joins car.c to the peripherals.
// All control runs on the host. Set your wiring in config.h.
#include "car.h"
#include "config.h"
#include "registers.h"

enum { CORE_MHZ = 168, TIMER_MHZ = 84, APB1_MHZ = 42, BAUD = 115200, CYCLE = 5 /* ms */ };
enum Mode { INPUT, OUTPUT, ALTERNATE, ANALOGUE };

static const uint8_t INFRARED[] = {IR_SIDE_FRONT, IR_SIDE_REAR, IR_REAR};
static const uint8_t LAMPS[] = {BRAKE_LAMP, REVERSE_LAMP, LEFT_LAMP, RIGHT_LAMP, RADIO_LAMP};
static const uint8_t TIMED[] = {FRONT_ECHO, SIDE_ECHO, RADIO_STEERING, RADIO_THROTTLE, ENCODER};
#define COUNT(array) (sizeof array / sizeof *array)

#define LINE(pin) ((pin) == NO_PIN ? 0 : 1 << (pin) % 16)
#define LINES(join) \
  (LINE(FRONT_ECHO) join LINE(SIDE_ECHO) join LINE(RADIO_STEERING) join LINE(RADIO_THROTTLE) join LINE(ENCODER))
_Static_assert(LINES(+) == LINES(|), "config.h: two pins that raise interrupts have the same number");

__attribute__((section(".inputs"))) static volatile Inputs inputs;
static volatile uint32_t milliseconds;
static volatile uint8_t received[256], arrived;  // a ring, whose index wraps by itself

// Pins

static void set_field(volatile uint32_t *word, int width, int index, uint32_t value) {
  const int shift = width * index;
  *word = (*word & ~(((1u << width) - 1) << shift)) | value << shift;
}

static void set_mode(uint8_t pin, enum Mode mode) {
  if (pin != NO_PIN) set_field(&GPIO_MODER(pin), 2, pin % 16, mode);
}

static void set_function(uint8_t pin, int function) {
  if (pin != NO_PIN) set_field(&GPIO_AFR(pin), 4, pin % 8, function);
  set_mode(pin, ALTERNATE);
}

static void put(uint8_t pin, bool high) {
  if (pin != NO_PIN) GPIO_BSRR(pin) = 1u << (pin % 16 + (high ? 0 : 16));
}

static void enable(enum Interrupt interrupt) { NVIC_ISER(interrupt) = 1u << interrupt % 32; }

static void pause_briefly(void) {  // for more than 10 µs
  for (volatile int i = 0; i < 500; i++) continue;
}

// Setting up

// From the internal 16 MHz, so that any board will do. The core changes over once the PLL locks.
static void begin_clocks(void) {
  RCC_AHB1ENR |= 0x1F | 1 << 22;     // ports A to E, DMA2
  RCC_APB1ENR |= 0x3 | 1 << 17;      // TIM2, TIM3, USART2
  RCC_APB2ENR |= 1 << 8 | 1 << 14;   // ADC1, SYSCFG
  FLASH_ACR = 5 | 0x7 << 8;          // five wait states; prefetch and caches
  RCC_PLLCFGR = 8 | CORE_MHZ << 6 | 7 << 24 | 2 << 28;  // 16 / 8 * 168 / 2
  RCC_CFGR = 5 << 10 | 4 << 13;      // APB1 at a quarter, APB2 at half
  RCC_CR |= 1 << 24;
  for (int i = 0; i < 100 && !(RCC_CR & 1 << 25); i++) pause_briefly();  // QEMU never says so
  RCC_CFGR |= 2;
  SYST_RVR = CORE_MHZ * 1000 * CYCLE - 1;
  SYST_CVR = 0;
  SYST_CSR = 0x7;  // the core's clock, with an interrupt
}

static void count_microseconds(uint32_t timer, uint32_t last) {
  TIM_PSC(timer) = TIMER_MHZ - 1;
  TIM_ARR(timer) = last;
  TIM_EGR(timer) = 1;  // takes the new values on
  TIM_CR1(timer) = 1;
}

static void begin_outputs(void) {
  TIM_CCMR1(TIM3) = 0x6868;  // PWM on both channels, changing only between pulses
  TIM_CCR1(TIM3) = SERVO_CENTRE;
  TIM_CCR2(TIM3) = DRIVE_STOP;
  TIM_CCER(TIM3) = 0x11;
  count_microseconds(TIM3, 20000 - 1);
  set_function(SERVO, 2);
  set_function(SPEED_CONTROLLER, 2);
  set_mode(SONAR_TRIGGER, OUTPUT);
  for (unsigned i = 0; i < COUNT(LAMPS); i++) set_mode(LAMPS[i], OUTPUT);
}

static void begin_serial(void) {
  set_function(SERIAL_TX, 7);
  set_function(SERIAL_RX, 7);
  USART2_BRR = (APB1_MHZ * 1000000 + BAUD / 2) / BAUD;
  USART2_CR1 = 1 << 13 | 1 << 5 | 1 << 3 | 1 << 2;  // on, interrupt on a byte, send, receive
  enable(USART2);
}

static void begin_edges(void) {
  count_microseconds(TIM2, UINT32_MAX);
  for (unsigned i = 0; i < COUNT(TIMED); i++) {
    const uint8_t pin = TIMED[i], line = pin % 16;
    if (pin == NO_PIN) continue;
    set_mode(pin, INPUT);
    if (pin == ENCODER) set_field(&GPIO_PUPDR(pin), 2, line, 1);  // up, for an open collector
    set_field(&SYSCFG_EXTICR(line), 4, line % 4, pin / 16);
    enable(line < 5 ? EXTI0 + line : line < 10 ? EXTI9_5 : EXTI15_10);
  }
  EXTI_RTSR = EXTI_FTSR = LINES(|);
  EXTI_IMR = LINES(|);
}

// The converter goes round the three sensors for ever, and the DMA stores what it finds.
static void begin_infrared(void) {
  for (unsigned i = 0; i < COUNT(INFRARED); i++) {
    const uint8_t pin = INFRARED[i], port = pin / 16;
    set_mode(pin, ANALOGUE);
    if (pin != NO_PIN) set_field(&ADC1_SQR3, 5, i, pin % 16 + (port == PB ? 8 : port == PC ? 10 : 0));
  }
  DMA2_S0PAR = (uint32_t)&ADC1_DR;
  DMA2_S0M0AR = (uint32_t)inputs.infrared;
  DMA2_S0NDTR = COUNT(INFRARED);
  DMA2_S0CR = 1 << 13 | 1 << 11 | 1 << 10 | 1 << 8;  // 16 bits, along the array, and round again
  DMA2_S0CR |= 1;
  ADC_CCR = 3 << 16;                     // an eighth of APB2
  ADC1_SMPR1 = ADC1_SMPR2 = 0x07FFFFFF;  // the longest samples
  ADC1_SMPR2 |= 7 << 27;
  ADC1_SQR1 = (COUNT(INFRARED) - 1) << 20;
  ADC1_CR1 = 1 << 8;                        // scan
  ADC1_CR2 = 1 << 9 | 1 << 8 | 1 << 1 | 1;  // DMA without end, continuous, on
  pause_briefly();
  ADC1_CR2 |= 1 << 30;
}

// Should the loop ever hang, a reset after 125 ms stops the car.
static void begin_watchdog(void) {
  IWDG_KR = 0xCCCC;
  IWDG_KR = 0x5555;
  IWDG_RLR = 1000;  // at 32 kHz / 4
}

// Interrupts

static void on_cycle(void) { milliseconds += CYCLE; }

static void on_byte(void) {
  if (USART2_SR & (1 << 5 | 1 << 3)) received[arrived++] = USART2_DR;  // a byte, or one too many
}

static void on_edge(void) {
  static volatile Pulse *const PULSES[] = {inputs.echo, inputs.echo + 1, &inputs.steering, &inputs.throttle};
  static uint32_t memory[COUNT(TIMED)];
  const uint32_t now = TIM_CNT(TIM2), pending = EXTI_PR;
  EXTI_PR = pending;
  for (unsigned i = 0; i < COUNT(TIMED); i++) {
    if (!(pending & LINE(TIMED[i]))) continue;
    const bool high = GPIO_IDR(TIMED[i]) & LINE(TIMED[i]);
    if (i < COUNT(PULSES)) {
      time_pulse(PULSES[i], &memory[i], high, now);
    } else {
      count_tick(&inputs.ticks, &memory[i], high, now);
    }
  }
}

static void on_fault(void) { SCB_AIRCR = 0x05FA0004; }  // resets the board

// The loop

static Inputs sense(void) {
  __asm volatile("cpsid i" ::: "memory");
  Inputs now = inputs;
  __asm volatile("cpsie i" ::: "memory");
  for (unsigned i = 0; i < COUNT(INFRARED); i++) {
    if (INFRARED[i] == NO_PIN) now.infrared[i] = 0;
  }
  return now;
}

static void act(Outputs outputs) {
  TIM_CCR1(TIM3) = outputs.servo;
  TIM_CCR2(TIM3) = outputs.drive;
  for (unsigned i = 0; i < COUNT(LAMPS); i++) put(LAMPS[i], outputs.lamps >> i & 1);
}

static void send(const uint8_t packet[REPORT_SIZE]) {
  for (int i = 0; i < REPORT_SIZE; i++) {
    while (!(USART2_SR & 1 << 7)) continue;
    USART2_DR = packet[i];
  }
}

static void ping(void) {
  put(SONAR_TRIGGER, true);
  pause_briefly();
  put(SONAR_TRIGGER, false);
}

static void run(void) {
  uint8_t taken = 0, packet[REPORT_SIZE];
  for (uint32_t reported = 0;;) {
    const uint32_t now = milliseconds;
    while (taken != arrived) car_hear(received[taken++], now);
    const Inputs sensed = sense();
    act(car_drive(&sensed, now));
    if (now - reported >= REPORT_EVERY) {
      reported = now;
      if (car_report(&sensed, now, packet)) send(packet);
      ping();
    }
    IWDG_KR = 0xAAAA;
    __asm volatile("wfi");  // until the next byte, edge or cycle
  }
}

void on_reset(void) {
  extern uint32_t data_source[], data_start[], data_end[], zeros_start[], zeros_end[];
  for (volatile uint32_t *to = data_start, *from = data_source; to < data_end;) *to++ = *from++;
  for (volatile uint32_t *to = zeros_start; to < zeros_end;) *to++ = 0;
  begin_watchdog();
  begin_clocks();
  begin_outputs();
  begin_serial();
  begin_edges();
  begin_infrared();
  run();
}

// It follows the initial stack pointer, so the core's exception N is at N - 1.
#define AT(interrupt) [15 + (interrupt)]
__attribute__((section(".vectors"), used)) static void (*const VECTORS[])(void) = {
    on_reset, on_fault, on_fault, [14] = on_cycle,
    AT(EXTI0) = on_edge, on_edge, on_edge, on_edge, on_edge,
    AT(EXTI9_5) = on_edge, AT(USART2) = on_byte, AT(EXTI15_10) = on_edge,
};
