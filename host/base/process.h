/* The library is a guest in someone's process. These keep its use of process-wide state (the
 * locale, the error handlers of HDF5 and GSL, an HDF5 that is not thread-safe) from harming the
 * host program, and the host's use of it from harming the library. */
#ifndef BF_BASE_PROCESS_H
#define BF_BASE_PROCESS_H

#include <locale.h>

typedef struct {
    locale_t current, callers;
} bf_saved_locale;

/* Puts this thread in the C locale. */
bf_saved_locale bf_enter_c_locale(void);
void bf_leave_c_locale(const bf_saved_locale *saved);
/* To the end of the enclosing block, numbers have a decimal point. Every public call that does
 * more than set a message or append to a text, which have their own, starts with this. */
#define BF_IN_C_LOCALE                                                                             \
    __attribute__((cleanup(bf_leave_c_locale))) const bf_saved_locale saved_locale =               \
        bf_enter_c_locale()
/* The locale that this thread had before it entered the library, for its listener. */
locale_t bf_callers_locale(void);

/* Between these, HDF5 prints no errors and, unless it is thread-safe, no other thread of the
 * library uses it. They nest. An open file holds one such pair, so all use of HDF5, even of a
 * type's name such as H5T_NATIVE_DOUBLE, must lie between a file's opening and its closing, on one
 * thread. */
void bf_enter_hdf5(void);
void bf_leave_hdf5(void);

/* Between these, GSL returns its errors and does not abort. They do not nest. */
void bf_enter_gsl(void);
void bf_leave_gsl(void);

#endif
