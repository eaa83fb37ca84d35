// The law of examples/apollo_guidance in C. To fly it:
//
//     lander header > lander.h
//     cc -O2 -shared -fPIC -I. apollo.c -o apollo.so -lm
//     lander fly --plugin apollo.so --set phases.upright.guidance.plugin=apollo_c

#include "lander.h"
#include "vectors.h"

typedef struct {
    double altitude_m;  // height above the site at which to come to rest
    double duration_s;  // time allowed for getting there
    double handover_s;  // the gains grow without bound at the end, so stop this much early
    double gm;
} apollo;

LANDER_PLUGIN("guidance", "apollo_c", apollo)
LANDER_SETTINGS(LANDER_SETTING(apollo, altitude_m, 40), LANDER_SETTING(apollo, duration_s, 62),
                LANDER_SETTING(apollo, handover_s, 8))

int init(apollo *law, const lander_onboard *onboard) {
    law->gm = onboard->gm_m3_s2;
    return 0;
}

// Thrust, attitude and body rate for this inertial acceleration, with the engine's error cancelled.
static void steer(lander_bus *bus, vec acceleration, vec jerk) {
    vec gain = load(bus->estimate.thrust_gain_body);
    quat last = load_quat(bus->progress.previous.q_inertial_body);
    quat attitude = multiply(shortest_arc(rotate(last, unit(gain)), unit(acceleration)), last);
    vec turning = scale(cross(acceleration, jerk), 1 / dot(acceleration, acceleration));

    bus->demand.thrust_n = bus->estimate.mass_kg * norm(acceleration) / norm(gain);
    store_quat(bus->demand.q_inertial_body, attitude);
    store(bus->demand.rate_body, rotate(conjugate(attitude), turning));
}

int step(apollo *law, lander_bus *bus) {
    const lander_site_frame *site = &bus->progress.site_frame;
    double spin = site->rotation_rate, angle = spin * bus->estimate.time_s;
    vec r = load(bus->progress.position_inertial);
    vec over_ground = sub(load(bus->estimate.velocity_inertial), cross((vec){0, 0, spin}, r));

    // East, north and up from the site.
    vec position = apply(site->axes, sub(about_z(r, -angle), load(site->origin)));
    vec velocity = apply(site->axes, about_z(over_ground, -angle));
    vec to_go = sub((vec){0, 0, law->altitude_m}, position);
    double t = law->duration_s - bus->progress.phase_time_s;

    // The start of the path that ends at the target with no velocity and no acceleration.
    vec acceleration = sub(scale(to_go, 12 / (t * t)), scale(velocity, 6 / t));
    vec jerk = sub(scale(velocity, 18 / (t * t)), scale(to_go, 48 / (t * t * t)));

    vec gravity = scale(r, -law->gm / pow(norm(r), 3));
    steer(bus, sub(about_z(apply_transposed(site->axes, acceleration), angle), gravity),
          about_z(apply_transposed(site->axes, jerk), angle));
    bus->demand.time_to_go_s = t;
    bus->demand.done = t <= law->handover_s;
    return 0;
}
