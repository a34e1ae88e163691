#include "base/process.h"

#include <gsl/gsl_errno.h>
#include <hdf5.h>
#include <pthread.h>
#include <stdbool.h>

static pthread_once_t locale_once = PTHREAD_ONCE_INIT;
static locale_t c_locale;
static _Thread_local locale_t callers_locale;

static void make_c_locale(void) {
    c_locale = newlocale(LC_ALL_MASK, "C", (locale_t)0); /* which the C library holds ready */
}

bf_saved_locale bf_enter_c_locale(void) {
    pthread_once(&locale_once, make_c_locale);
    const bf_saved_locale saved = {.current = uselocale(c_locale), .callers = callers_locale};
    if (saved.current != c_locale) {
        callers_locale = saved.current;
    }
    return saved;
}

void bf_leave_c_locale(const bf_saved_locale *saved) {
    uselocale(saved->current);
    callers_locale = saved->callers;
}

locale_t bf_callers_locale(void) {
    locale_t current = uselocale((locale_t)0);
    return current == c_locale && callers_locale != (locale_t)0 ? callers_locale : current;
}

#ifndef H5_HAVE_THREADSAFE
static pthread_mutex_t hdf5_lock = PTHREAD_MUTEX_INITIALIZER;
#endif

static _Thread_local struct {
    int depth;
    bool has_handler;
    H5E_auto2_t handler;
    void *handler_data;
} hdf5;

void bf_enter_hdf5(void) {
    if (hdf5.depth++ > 0) {
        return;
    }
#ifndef H5_HAVE_THREADSAFE
    pthread_mutex_lock(&hdf5_lock);
#endif
    unsigned is_current = 0; /* a handler of HDF5's first interface cannot be put back */
    hdf5.has_handler = H5Eauto_is_v2(H5E_DEFAULT, &is_current) >= 0 && is_current &&
                       H5Eget_auto2(H5E_DEFAULT, &hdf5.handler, &hdf5.handler_data) >= 0;
    if (hdf5.has_handler) {
        H5Eset_auto2(H5E_DEFAULT, NULL, NULL);
    }
}

void bf_leave_hdf5(void) {
    if (--hdf5.depth > 0) {
        return;
    }
    if (hdf5.has_handler) {
        H5Eset_auto2(H5E_DEFAULT, hdf5.handler, hdf5.handler_data);
    }
#ifndef H5_HAVE_THREADSAFE
    pthread_mutex_unlock(&hdf5_lock);
#endif
}

/* GSL has one handler for the whole process. */
static pthread_mutex_t gsl_lock = PTHREAD_MUTEX_INITIALIZER;
static gsl_error_handler_t *gsl_handler;

void bf_enter_gsl(void) {
    pthread_mutex_lock(&gsl_lock);
    gsl_handler = gsl_set_error_handler_off();
}

void bf_leave_gsl(void) {
    gsl_set_error_handler(gsl_handler);
    pthread_mutex_unlock(&gsl_lock);
}
