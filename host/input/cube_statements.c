#include "input/cube_statements.h"

#include "input/hdf5_read.h"

#include <ctype.h>
#include <math.h>
#include <string.h>

#define WORD_SIZE 64

typedef struct {
    bf_hear_statement *hear;
    void *user;
} listener;

static void make_word(const char *name, char word[WORD_SIZE]) {
    size_t length = 0;
    for (; *name != '\0' && length < WORD_SIZE - 1; name++) {
        if (isalnum((unsigned char)*name)) {
            word[length++] = (char)tolower((unsigned char)*name);
        }
    }
    word[length] = '\0';
}

static void tell(const listener *to, const char *kind, const char *name, double value) {
    char word[WORD_SIZE];
    make_word(name, word);
    to->hear(&(bf_statement){kind, name, word, value}, to->user);
}

static herr_t visit_attribute(hid_t object, const char *name, const H5A_info_t *info, void *to) {
    (void)info;
    double values[3];
    const int count = bf_hdf5_read_numbers(object, ".", name, 3, values);
    const bool is_one =
        count == 1 || (count == 3 && values[0] == values[1] && values[0] == values[2]);
    tell(to, "attribute", name, is_one ? values[0] : NAN);
    return 0;
}

static herr_t visit_scalar(hid_t group, const char *name, const H5L_info_t *link, void *to) {
    hsize_t shape[3];
    const int rank = link->type == H5L_TYPE_HARD ? bf_hdf5_read_shape(group, name, shape) : -1;
    if (rank == 0 || (rank == 1 && shape[0] == 1)) {
        const hid_t data = H5Dopen2(group, name, H5P_DEFAULT);
        double value = NAN;
        const herr_t read = H5Dread(data, H5T_NATIVE_DOUBLE, H5S_ALL, H5S_ALL, H5P_DEFAULT, &value);
        H5Dclose(data);
        tell(to, "dataset", name, read >= 0 ? value : NAN);
    }
    return 0;
}

static void visit_object(hid_t file, const char *name, listener *to) {
    H5Aiterate_by_name(file, name, H5_INDEX_NAME, H5_ITER_INC, NULL, visit_attribute, to,
                       H5P_DEFAULT);
    const hid_t group = H5Gopen2(file, name, H5P_DEFAULT);
    if (group >= 0) {
        H5Literate(group, H5_INDEX_NAME, H5_ITER_INC, NULL, visit_scalar, to);
        H5Gclose(group);
    }
}

static herr_t visit_header(hid_t file, const char *name, const H5L_info_t *link, void *to) {
    char word[WORD_SIZE];
    make_word(name, word);
    if (link->type != H5L_TYPE_EXTERNAL && strcmp(name, "Header") != 0 &&
        (strstr(word, "header") || strstr(word, "param") || strstr(word, "cosmo") ||
         strcmp(word, "bullfrog") == 0)) {
        visit_object(file, name, to);
    }
    return 0;
}

void bf_visit_statements(hid_t file, const char *dataset, bf_hear_statement *hear, void *user) {
    listener to = {hear, user};
    visit_object(file, dataset, &to);
    visit_object(file, "/", &to);
    visit_object(file, "/Header", &to);
    H5Literate(file, H5_INDEX_NAME, H5_ITER_INC, NULL, visit_header, &to);
}
