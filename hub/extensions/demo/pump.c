/* A pump that fills a pressure vessel and warms up, for FMI 2 or, with -DFMI3, for FMI 3.
 *
 * With u = speed / rated_speed:
 *   pressure'    = (rated_pressure u^2 - pressure) rated_flow / volume
 *   temperature' = (ambient + 30 u^3 - temperature) / 20
 *
 * It does what a plain run needs, in co-simulation and in model exchange, and refuses the rest.
 */

#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#ifndef ON_EVALUATION /* The tests put a fault here. */
#define ON_EVALUATION
#endif

enum { OK = 0, ERROR = 3 };
enum {
    TIME, RATED_PRESSURE, RATED_SPEED, RATED_FLOW, VOLUME, AMBIENT, SPEED,
    PRESSURE, TEMPERATURE, PRESSURE_RATE, TEMPERATURE_RATE, COUNT
};
enum { STATES = 2, SUBSTEPS = 20 };

static void *made(void) {
    static const double defaults[COUNT] = {0, 1e5, 150, 5e-4, 0.01, 293.15, 100};
    double *v = malloc(sizeof defaults);
    return v ? memcpy(v, defaults, sizeof defaults) : NULL;
}

static int evaluate(double *v) {
    ON_EVALUATION;
    if (v[RATED_SPEED] <= 0 || v[VOLUME] <= 0) return ERROR;
    double u = v[SPEED] / v[RATED_SPEED];
    v[PRESSURE_RATE] = (v[RATED_PRESSURE] * u * u - v[PRESSURE]) * v[RATED_FLOW] / v[VOLUME];
    v[TEMPERATURE_RATE] = (v[AMBIENT] + 30 * u * u * u - v[TEMPERATURE]) / 20;
    return OK;
}

static int begin(double *v) {
    v[TEMPERATURE] = v[AMBIENT];
    return evaluate(v);
}

/* By the midpoint rule. */
static int advance(double *v, double from, double span) {
    for (int n = 0; n < SUBSTEPS; n++) {
        double h = span / SUBSTEPS, before[STATES] = {v[PRESSURE], v[TEMPERATURE]};
        for (int stage = 1; stage <= 2; stage++) {
            v[TIME] = from + h * (n + stage / 2.0);
            if (evaluate(v)) return ERROR;
            for (int i = 0; i < STATES; i++)
                v[PRESSURE + i] = before[i] + h * stage / 2 * v[PRESSURE_RATE + i];
        }
    }
    return OK;
}

static int get(double *v, const unsigned *references, size_t count, double *values) {
    for (size_t i = 0; i < count; i++) {
        if (references[i] >= COUNT) return ERROR;
        values[i] = v[references[i]];
    }
    return OK;
}

static int set(double *v, const unsigned *references, size_t count, const double *values) {
    for (size_t i = 0; i < count; i++) {
        if (references[i] >= COUNT) return ERROR;
        v[references[i]] = values[i];
    }
    return OK;
}

static int copy(double *to, const double *from) {
    memcpy(to, from, STATES * sizeof *to);
    return OK;
}

static int rates(double *v, double *out) { return evaluate(v) ? ERROR : copy(out, v + PRESSURE_RATE); }

#define REFUSED(name) int FMI(name)(void) { return ERROR; }

/* Each function leaves out its last arguments, if it has no use for them. */
#ifdef FMI3
#define FMI(name) fmi3##name

const char *FMI(GetVersion)(void) { return "3.0"; }
void *FMI(InstantiateCoSimulation)(void) { return made(); }
void *FMI(InstantiateModelExchange)(void) { return made(); }
int FMI(GetFloat64)(double *v, const unsigned *r, size_t n, double *x) { return get(v, r, n, x); }
int FMI(SetFloat64)(double *v, const unsigned *r, size_t n, double *x) { return set(v, r, n, x); }
int FMI(GetContinuousStateDerivatives)(double *v, double *x) { return rates(v, x); }

int FMI(DoStep)(double *v, double from, double span, bool is_final, bool *event, bool *ends, bool *early, double *reached) {
    *event = *ends = *early = false;
    *reached = from + span;
    return advance(v, from, span);
}

int FMI(UpdateDiscreteStates)(double *v, bool *again, bool *ends, bool *nominals, bool *values, bool *has_next) {
    *again = *ends = *nominals = *values = *has_next = false;
    return OK;
}

REFUSED(InstantiateScheduledExecution) REFUSED(GetFloat32) REFUSED(GetInt8) REFUSED(GetUInt8)
REFUSED(GetInt16) REFUSED(GetUInt16) REFUSED(GetInt32) REFUSED(GetUInt32) REFUSED(GetInt64)
REFUSED(GetUInt64) REFUSED(GetBinary) REFUSED(GetClock) REFUSED(SetFloat32) REFUSED(SetInt8)
REFUSED(SetUInt8) REFUSED(SetInt16) REFUSED(SetUInt16) REFUSED(SetInt32) REFUSED(SetUInt32)
REFUSED(SetInt64) REFUSED(SetUInt64) REFUSED(SetBinary) REFUSED(SetClock)
REFUSED(GetNumberOfVariableDependencies) REFUSED(GetVariableDependencies) REFUSED(GetFMUState)
REFUSED(SetFMUState) REFUSED(FreeFMUState) REFUSED(SerializedFMUStateSize)
REFUSED(SerializeFMUState) REFUSED(DeserializeFMUState) REFUSED(GetAdjointDerivative)
REFUSED(EnterConfigurationMode) REFUSED(ExitConfigurationMode) REFUSED(GetIntervalDecimal)
REFUSED(GetIntervalFraction) REFUSED(GetShiftDecimal) REFUSED(GetShiftFraction)
REFUSED(SetIntervalDecimal) REFUSED(SetIntervalFraction) REFUSED(SetShiftDecimal)
REFUSED(SetShiftFraction) REFUSED(EvaluateDiscreteStates) REFUSED(GetNumberOfEventIndicators)
REFUSED(GetNumberOfContinuousStates) REFUSED(EnterStepMode) REFUSED(GetOutputDerivatives)
REFUSED(ActivateModelPartition)
#else
#define FMI(name) fmi2##name

const char *FMI(GetVersion)(void) { return "2.0"; }
const char *FMI(GetTypesPlatform)(void) { return "default"; }
void *FMI(Instantiate)(void) { return made(); }
int FMI(SetupExperiment)(void) { return OK; }
int FMI(GetReal)(double *v, const unsigned *r, size_t n, double *x) { return get(v, r, n, x); }
int FMI(SetReal)(double *v, const unsigned *r, size_t n, double *x) { return set(v, r, n, x); }
int FMI(GetDerivatives)(double *v, double *x) { return rates(v, x); }
int FMI(DoStep)(double *v, double from, double span) { return advance(v, from, span); }

int FMI(NewDiscreteStates)(double *v, int *flags) {
    memset(flags, 0, 5 * sizeof *flags);
    return OK;
}

REFUSED(GetInteger) REFUSED(SetInteger) REFUSED(GetFMUstate) REFUSED(SetFMUstate)
REFUSED(FreeFMUstate) REFUSED(SerializedFMUstateSize) REFUSED(SerializeFMUstate)
REFUSED(DeSerializeFMUstate) REFUSED(SetRealInputDerivatives) REFUSED(GetRealOutputDerivatives)
REFUSED(CancelStep) REFUSED(GetStatus) REFUSED(GetRealStatus) REFUSED(GetIntegerStatus)
REFUSED(GetBooleanStatus) REFUSED(GetStringStatus)
#endif

void FMI(FreeInstance)(double *v) { free(v); }
int FMI(EnterInitializationMode)(void) { return OK; }
int FMI(ExitInitializationMode)(double *v) { return begin(v); }
int FMI(EnterContinuousTimeMode)(void) { return OK; }
int FMI(EnterEventMode)(void) { return OK; }
int FMI(Terminate)(void) { return OK; }
int FMI(GetEventIndicators)(void) { return OK; }
int FMI(GetContinuousStates)(double *v, double *x) { return copy(x, v + PRESSURE); }
int FMI(SetContinuousStates)(double *v, const double *x) { return copy(v + PRESSURE, x); }
int FMI(GetNominalsOfContinuousStates)(double *v, double *x) { return copy(x, (double[]){1e5, 300}); }

int FMI(SetTime)(double *v, double time) {
    v[TIME] = time;
    return OK;
}

REFUSED(SetDebugLogging) REFUSED(Reset) REFUSED(GetBoolean)
REFUSED(GetString) REFUSED(SetBoolean) REFUSED(SetString) REFUSED(GetDirectionalDerivative)
REFUSED(CompletedIntegratorStep)
