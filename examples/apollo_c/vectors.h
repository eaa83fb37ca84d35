// Vectors and Hamilton quaternions, as much as apollo.c needs.

#include <math.h>

typedef struct { double x, y, z; } vec;
typedef struct { double w; vec v; } quat;

static inline vec load(const double *a) { return (vec){a[0], a[1], a[2]}; }
static inline void store(double *a, vec v) { a[0] = v.x, a[1] = v.y, a[2] = v.z; }
static inline quat load_quat(const double *a) { return (quat){a[0], load(a + 1)}; }
static inline void store_quat(double *a, quat q) { a[0] = q.w, store(a + 1, q.v); }

static inline vec add(vec a, vec b) { return (vec){a.x + b.x, a.y + b.y, a.z + b.z}; }
static inline vec sub(vec a, vec b) { return (vec){a.x - b.x, a.y - b.y, a.z - b.z}; }
static inline vec scale(vec a, double k) { return (vec){k * a.x, k * a.y, k * a.z}; }
static inline double dot(vec a, vec b) { return a.x * b.x + a.y * b.y + a.z * b.z; }
static inline double norm(vec a) { return sqrt(dot(a, a)); }
static inline vec unit(vec a) { return scale(a, 1 / norm(a)); }

static inline vec cross(vec a, vec b) {
    return (vec){a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}

static inline vec about_z(vec a, double angle) {
    return (vec){a.x * cos(angle) - a.y * sin(angle), a.x * sin(angle) + a.y * cos(angle), a.z};
}

static inline vec apply(const double m[3][3], vec a) {
    return (vec){dot(load(m[0]), a), dot(load(m[1]), a), dot(load(m[2]), a)};
}

static inline vec apply_transposed(const double m[3][3], vec a) {
    return add(add(scale(load(m[0]), a.x), scale(load(m[1]), a.y)), scale(load(m[2]), a.z));
}

static inline quat conjugate(quat q) { return (quat){q.w, scale(q.v, -1)}; }

static inline quat normalise(quat q) {
    double length = sqrt(q.w * q.w + dot(q.v, q.v));
    return (quat){q.w / length, scale(q.v, 1 / length)};
}

static inline quat multiply(quat p, quat q) {
    vec v = add(add(scale(q.v, p.w), scale(p.v, q.w)), cross(p.v, q.v));
    return normalise((quat){p.w * q.w - dot(p.v, q.v), v});
}

static inline vec rotate(quat q, vec a) {
    vec t = scale(cross(q.v, a), 2);
    return add(add(a, scale(t, q.w)), cross(q.v, t));
}

// Between two unit vectors that are not opposite.
static inline quat shortest_arc(vec from, vec to) {
    return normalise((quat){1 + dot(from, to), cross(from, to)});
}
